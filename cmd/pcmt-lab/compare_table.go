package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/lab/compare"
)

var timingRows = []struct {
	label  string
	timing func(*compare.Figures) compare.Timing
}{
	{"encode (ms)", func(f *compare.Figures) compare.Timing { return f.Encode }},
	{"audit (ms)", func(f *compare.Figures) compare.Timing { return f.Audit }},
	{"repair 5% (ms)", func(f *compare.Figures) compare.Timing { return f.Repair }},
}

var sizeRows = []struct {
	label string
	cell  func(*compare.Figures) string
}{
	{"peak memory (MiB)", func(f *compare.Figures) string { return mebibyteCell(f.Peak) }},
	{"  working heap (MiB)", func(f *compare.Figures) string { return mebibyteCell(f.Working) }},
	{"stored (MiB)", func(f *compare.Figures) string { return mebibyteCell(f.Stored) }},
	{"header (B)", func(f *compare.Figures) string { return countCell(&f.Header) }},
	{"samples at 99%", func(f *compare.Figures) string { return countCell(f.Samples) }},
	{"download at 99% (B)", func(f *compare.Figures) string { return countCell(f.Download) }},
	{"  with the header (B)", func(f *compare.Figures) string { return countCell(f.DownloadWithHeader) }},
	{"fraud proof (B)", func(f *compare.Figures) string { return countCell(&f.Proof) }},
}

// medianCell has a range only in a merged report. That within one process would
// understate how far the figure moves.
func medianCell(report *compare.Report, median, least, most float64) string {
	if report.Merged == 0 {
		return fmt.Sprintf("%.1f", median)
	}
	if median >= 10 {
		return fmt.Sprintf("%.0f (%.0f–%.0f)", median, least, most)
	}
	return fmt.Sprintf("%.1f (%.1f–%.1f)", median, least, most)
}

func mebibyteCell(bytes int) string { return fmt.Sprintf("%.1f", float64(bytes)/(1<<20)) }

func sizeCell(bytes int64) string { return strings.Replace(cli.Size(bytes).String(), ".0 ", " ", 1) }

func countCell(n *int) string {
	if n == nil {
		return "unknown"
	}
	return humanize.Comma(int64(*n))
}

// A figureTable has labels on the left, and cells that line up on the right.
type figureTable struct{ *tabwriter.Writer }

func newFigureTable(w io.Writer) figureTable {
	return figureTable{tabwriter.NewWriter(w, 0, 0, 3, ' ', tabwriter.AlignRight)}
}

func (t figureTable) row(label string, cells ...string) {
	fmt.Fprintf(t, "%-22s\t", label)
	for _, cell := range cells {
		fmt.Fprintf(t, "%s\t", cell)
	}
	fmt.Fprintln(t)
}

func printComparison(w io.Writer, report *compare.Report) error {
	t := newFigureTable(w)
	fmt.Fprint(t, heading(report))
	for _, block := range report.Blocks {
		fmt.Fprintln(t)
		for _, row := range blockTable(report, block) {
			t.row(row[0], row[1:]...)
		}
		fmt.Fprintln(t)
		printBlockNotes(t, block)
	}
	return t.Flush()
}

// blockTable has a heading row, and a label at the start of each row.
func blockTable(report *compare.Report, block compare.Block) [][]string {
	table := [][]string{{sizeCell(block.Bytes) + " block"}}
	for _, result := range block.Results {
		table[0] = append(table[0], result.Scheme)
	}
	addRow := func(label string, cell func(*compare.Figures) string) {
		cells := []string{label}
		for _, result := range block.Results {
			if result.Figures == nil {
				cells = append(cells, "-")
			} else {
				cells = append(cells, cell(result.Figures))
			}
		}
		table = append(table, cells)
	}
	for _, row := range timingRows {
		addRow(row.label, func(f *compare.Figures) string {
			t := row.timing(f)
			return medianCell(report, t.Median, t.Best, t.Worst)
		})
	}
	for _, row := range sizeRows {
		addRow(row.label, row.cell)
	}
	return table
}

// speedupTable is a heading alone unless both pcmt and 2d-rs ran.
func speedupTable(report *compare.Report) [][]string {
	table := [][]string{{"times as fast as 2d-rs"}}
	for _, block := range report.Blocks {
		row := []string{sizeCell(block.Bytes)}
		for _, s := range block.Speedups {
			if len(table) == 1 {
				table[0] = append(table[0], s.Operation)
			}
			row = append(row, medianCell(report, s.Median, s.Least, s.Most))
		}
		if len(row) > 1 {
			table = append(table, row)
		}
	}
	return table
}

func comparisonMarkdown(report *compare.Report) string {
	text := heading(report)
	for _, block := range report.Blocks {
		text += markdownTable(blockTable(report, block))
	}
	if speedups := speedupTable(report); len(speedups) > 1 {
		text += markdownTable(speedups)
	}
	return text
}

func markdownTable(table [][]string) string {
	text := "\n"
	for i, row := range table {
		text += "| " + strings.TrimSpace(strings.Join(row, " | ")) + " |\n"
		if i == 0 {
			text += "| --- |" + strings.Repeat(" --: |", len(row)-1) + "\n"
		}
	}
	return text
}

func heading(report *compare.Report) string {
	if report.Merged > 0 {
		return fmt.Sprintf("%s. Times are medians of %d whole runs, with their range.\n", report.Machine, report.Merged)
	}
	return fmt.Sprintf("%s. Times are medians of %d.\n", report.Machine, report.Runs)
}

func printBlockNotes(w io.Writer, block compare.Block) {
	for _, s := range block.Speedups {
		fmt.Fprintf(w, "   %s: pcmt is %.2f times as fast as 2d-rs (best runs: %.2f)", s.Operation, s.Median, s.Best)
		switch {
		case s.Target == 0:
			fmt.Fprintln(w)
		case s.Median >= s.Target:
			fmt.Fprintf(w, ", target %g met\n", s.Target)
		default:
			fmt.Fprintf(w, ", target %g missed\n", s.Target)
		}
	}
	for _, result := range block.Results {
		switch {
		case result.Figures == nil:
			fmt.Fprintf(w, "   %s cannot reach this size: %s\n", result.Scheme, result.Skipped)
		case result.Note == "":
			fmt.Fprintf(w, "   %s: %s\n", result.Scheme, result.Parameters)
		default:
			fmt.Fprintf(w, "   %s: %s; %s\n", result.Scheme, result.Parameters, result.Note)
		}
	}
}
