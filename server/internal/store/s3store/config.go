package s3store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path"
	"regexp"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/pcmt/pcmt/internal/redact"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
)

// newBucket makes no request.
func newBucket(location string, options store.S3Options) (*bucket, error) {
	name, prefix, err := parseS3Location(location)
	if err != nil {
		return nil, err
	}
	endpoint, err := endpointOf(options)
	if err != nil {
		return nil, err
	}
	keys, renew, err := credentialsOf(options)
	if err != nil {
		return nil, err
	}
	secure := endpoint.Scheme == "https"
	transport, err := minio.DefaultTransport(secure)
	if err != nil {
		return nil, err
	}
	transport.MaxIdleConnsPerHost = 64
	region := cmp.Or(givenRegion(options), regionOf(endpoint))
	client, err := minio.NewCore(endpoint.Host, &minio.Options{
		Creds: keys, Secure: secure, Transport: stallGuard{transport}, Region: region,
		MaxRetries: 1, // bucket.try does the rest
	})
	if err != nil {
		return nil, fmt.Errorf("S3 endpoint: %w", err)
	}
	return &bucket{
		client: client, transport: transport, name: name, prefix: prefix, region: region,
		renew: renew, maxStall: cmp.Or(options.MaxStall, store.DefaultMaxStall),
		wholeUpTo: wholeUpTo, partSize: partSize,
	}, nil
}

// parseS3Location returns a prefix that is empty or ends with a slash.
func parseS3Location(location string) (name, prefix string, err error) {
	_, rest, _ := strings.Cut(location, "://")
	name, prefix, _ = strings.Cut(rest, "/")
	if strings.ContainsAny(name, ":@") || strings.ContainsAny(rest, "?#") {
		return "", "", errors.New("want s3://bucket/prefix; the endpoint and credentials are given separately")
	}
	if err := s3utils.CheckValidBucketName(name); err != nil {
		return "", "", fmt.Errorf("want s3://bucket/prefix: %w", err)
	}
	if prefix = strings.Trim(prefix, "/"); prefix == "" {
		return name, "", nil
	}
	// Servers disagree on what such keys mean.
	if path.Clean("/"+prefix) != "/"+prefix {
		return "", "", errors.New(`the prefix has an empty, "." or ".." part`)
	}
	return name, prefix + "/", s3utils.CheckValidObjectNamePrefix(prefix)
}

func endpointOf(o store.S3Options) (*url.URL, error) {
	text := cmp.Or(o.Endpoint, os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), "https://s3.amazonaws.com")
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" ||
		u.User != nil || u.RawQuery != "" || strings.Trim(u.Path, "/") != "" {
		return nil, fmt.Errorf("the S3 endpoint is %q; want http://HOST[:PORT] or https://HOST[:PORT]", redact.URL(text))
	}
	return u, nil
}

// givenRegion is empty unless a setting names one.
func givenRegion(o store.S3Options) string {
	return cmp.Or(o.Region, os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"))
}

// regionOf reads the region from a host such as s3.eu-west-1.amazonaws.com, or
// from another provider's of the form s3.REGION.DOMAIN.TLD.
func regionOf(endpoint *url.URL) string {
	region := s3utils.GetRegionFromURL(*endpoint)
	if labels := strings.Split(endpoint.Hostname(), "."); region == "" && len(labels) == 4 && labels[0] == "s3" && regionName.MatchString(labels[1]) {
		region = labels[1]
	}
	return cmp.Or(region, "us-east-1")
}

var regionName = regexp.MustCompile(`^[a-z]{2}-[a-z]+-[0-9]+$`)

// connect returns the bucket and its marker, or ErrNotFound with the bucket. If no
// region was given, it takes the one that the server's refusal names.
func connect(ctx context.Context, location string, options store.S3Options) (*bucket, []byte, error) {
	b, err := newBucket(location, options)
	if err != nil {
		return nil, nil, err
	}
	marker, err := b.get(ctx, shared.MarkerName)
	if err == nil || errors.Is(err, store.ErrNotFound) {
		return b, marker, err
	}
	b.transport.CloseIdleConnections()
	switch reply, _ := errors.AsType[minio.ErrorResponse](err); {
	case reply.Region == "" || reply.Region == b.region:
		return nil, nil, err
	case givenRegion(options) != "":
		return nil, nil, fmt.Errorf("the bucket is in region %q, not %q: %w", reply.Region, b.region, err)
	default:
		options.Region = reply.Region
		return connect(ctx, location, options)
	}
}
