package main

import (
	"encoding/json"
	"fmt"
	"os"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/lab/compare"
)

const maxReportSize = 1 << 20

type mergeCmd struct {
	Runs []string `arg:"" name:"run" help:"Files that each hold the output of compare --json."`
	Out  string   `placeholder:"DIR" help:"Also draw plots, into this directory."`
}

func (c mergeCmd) Run() error {
	var reports []*compare.Report
	for _, path := range c.Runs {
		report, err := readReport(path)
		if err != nil {
			return err
		}
		reports = append(reports, report)
	}
	merged, err := compare.Merge(reports)
	if err != nil {
		return err
	}
	if _, err := fmt.Print(comparisonMarkdown(merged)); err != nil {
		return err
	}
	if c.Out == "" {
		return nil
	}
	if err := os.MkdirAll(c.Out, 0o777); err != nil {
		return err
	}
	return merged.Plot(c.Out)
}

func readReport(path string) (*compare.Report, error) {
	data, err := cli.ReadInput(path, maxReportSize)
	if err != nil {
		return nil, err
	}
	var report compare.Report
	if err := json.Unmarshal(data, &report); err != nil || len(report.Blocks) == 0 {
		return nil, fmt.Errorf("%s is not the output of compare --json", path)
	}
	return &report, nil
}
