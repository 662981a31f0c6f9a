// Package s3test starts an S3 server on loopback, for tests.
//
// By default that is gofakes3, in this process. If PCMT_TEST_SEAWEEDFS names a
// weed binary, such as tools/seaweedfs/build.sh makes, it is a real SeaweedFS
// server. If PCMT_TEST_S3_PORT is set, it is a server that you have started on that
// port of loopback, with the keys below. Only real servers check credentials.
package s3test

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

// What every test server is set up with.
const (
	Bucket    = "pcmt-test"
	Region    = "us-east-1"
	AccessKey = "pcmt-test-access"
	SecretKey = "pcmt-test-secret"
)

const (
	seaweedVariable = "PCMT_TEST_SEAWEEDFS"
	portVariable    = "PCMT_TEST_S3_PORT"
	startTimeout    = 2 * time.Minute
)

// A Server is a running S3 server that holds an empty Bucket.
type Server struct {
	Endpoint string        // an http:// URL
	Client   *minio.Client // for looking at objects, or damaging them
	stop     func()
	mock     gofakes3.Backend // nil for a real server
}

// Start launches a server for the length of one test.
func Start(t testing.TB) *Server {
	t.Helper()
	server, err := Launch()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return server
}

// Launch is Start for a TestMain. SeaweedFS takes seconds to start, so tests
// do well to share one server, each at its own NewLocation.
func Launch() (*Server, error) {
	ctx, cancel := context.WithTimeout(context.Background(), startTimeout)
	defer cancel()
	if binary := os.Getenv(seaweedVariable); binary != "" {
		return launchSeaweed(ctx, binary)
	}
	if port := os.Getenv(portVariable); port != "" {
		return connect(ctx, "http://"+net.JoinHostPort(loopback, port), func() {})
	}
	mock := s3mem.New()
	fake := httptest.NewServer(gofakes3.New(mock).Server())
	server, err := connect(ctx, fake.URL, fake.Close)
	if err == nil {
		server.mock = mock
	}
	return server, err
}

// connect waits until the server takes writes. If it fails, it calls stop.
func connect(ctx context.Context, endpoint string, stop func()) (*Server, error) {
	client, err := minio.New(strings.TrimPrefix(endpoint, "http://"), &minio.Options{
		Creds: credentials.NewStaticV4(AccessKey, SecretKey, ""), Region: Region, MaxRetries: 1,
	})
	if err != nil {
		stop()
		return nil, err
	}
	for {
		if err = prepareBucket(ctx, client); err == nil {
			return &Server{Endpoint: endpoint, Client: client, stop: stop}, nil
		}
		select {
		case <-ctx.Done():
			stop()
			return nil, fmt.Errorf("the S3 server did not start: %w (%w)", context.Cause(ctx), err)
		case <-time.After(100 * time.Millisecond):
		}
	}
}

func prepareBucket(ctx context.Context, client *minio.Client) error {
	if exists, err := client.BucketExists(ctx, Bucket); err != nil {
		return err
	} else if !exists {
		if err := client.MakeBucket(ctx, Bucket, minio.MakeBucketOptions{}); err != nil {
			return err
		}
	}
	const probe = "probe"
	if _, err := client.PutObject(ctx, Bucket, probe, strings.NewReader(probe), int64(len(probe)), minio.PutObjectOptions{}); err != nil {
		return err
	}
	return client.RemoveObject(ctx, Bucket, probe, minio.RemoveObjectOptions{})
}

// NewLocation returns an s3://bucket/prefix that nobody has used.
func NewLocation() string { return "s3://" + Bucket + "/" + strings.ToLower(rand.Text()) }

// Env returns the variables that point a pcmt process at the server.
func (s *Server) Env() []string {
	return []string{
		"AWS_ENDPOINT_URL_S3=" + s.Endpoint,
		"AWS_REGION=" + Region,
		"AWS_ACCESS_KEY_ID=" + AccessKey,
		"AWS_SECRET_ACCESS_KEY=" + SecretKey,
		"AWS_SESSION_TOKEN=",
	}
}

// Close stops the server and removes its data.
func (s *Server) Close() { s.stop() }
