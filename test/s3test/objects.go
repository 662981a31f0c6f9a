package s3test

import (
	"bytes"
	"io/fs"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
)

// ObjectName is the name in Bucket of a key under a location.
func ObjectName(location, key string) string {
	return strings.TrimPrefix(location, "s3://"+Bucket+"/") + "/" + key
}

// Put writes an object under a location, behind its store's back.
func (s *Server) Put(t testing.TB, location, key string, content []byte) {
	t.Helper()
	name, body := ObjectName(location, key), bytes.NewReader(content)
	var err error
	if s.mock != nil { // which is many times faster than a request
		modified := map[string]string{"Last-Modified": time.Now().UTC().Format(http.TimeFormat)}
		_, err = s.mock.PutObject(Bucket, name, modified, body, body.Size(), nil)
	} else {
		_, err = s.Client.PutObject(t.Context(), Bucket, name, body, body.Size(), minio.PutObjectOptions{DisableContentSha256: true})
	}
	if err != nil {
		t.Fatal(err)
	}
}

// Keys lists the objects under a location whose keys begin with prefix.
func (s *Server) Keys(t testing.TB, location, prefix string) (keys []string) {
	t.Helper()
	for found := range s.Client.ListObjectsIter(t.Context(), Bucket, minio.ListObjectsOptions{Prefix: ObjectName(location, prefix), Recursive: true}) {
		if found.Err != nil {
			t.Fatal(found.Err)
		}
		keys = append(keys, strings.TrimPrefix(found.Key, ObjectName(location, "")))
	}
	return keys
}

// Load copies files to a new location, and returns it.
func (s *Server) Load(t testing.TB, files fs.FS) string {
	t.Helper()
	location := NewLocation()
	err := fs.WalkDir(files, ".", func(key string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(files, key)
		s.Put(t, location, key, content)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return location
}
