package node

import (
	"errors"
	"fmt"
	"io"
	"math"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"
)

// maxFraming bounds what comes before a part's data, and after the last part.
const maxFraming = 16 << 10

func isMultipart(header http.Header) bool {
	return strings.HasPrefix(strings.ToLower(header.Get("Content-Type")), "multipart/")
}

// checkEncoding refuses bytes that would have to be decoded. To store them as they
// are would be wrong, and to decode them would let a small request cost any amount.
func checkEncoding(header http.Header) error {
	for _, name := range []string{"Content-Encoding", "Content-Transfer-Encoding"} {
		for _, encoding := range header.Values(name) {
			switch strings.ToLower(encoding) {
			case "", "identity", "binary", "8bit", "7bit":
			default:
				reason := fmt.Sprintf("the producer decodes no %s, such as %.40q: send the bytes to store, compressed or not, without that header", name, encoding)
				return reject(http.StatusUnsupportedMediaType, "malformed", reason)
			}
		}
	}
	return nil
}

// readParts is producer.Request.Parts for a multipart body.
func (u *upload) readParts(add func(io.Reader, int64) error) error {
	_, parameters, _ := mime.ParseMediaType(u.r.Header.Get("Content-Type"))
	return readParts(u, parameters["boundary"], add)
}

func readParts(body io.Reader, boundary string, add func(io.Reader, int64) error) error {
	if boundary == "" {
		return badForm("its Content-Type names no boundary")
	}
	// Package multipart takes a body that ends inside a part's header for a whole one.
	// So it never gets to see an end, only the line break that the last boundary may lack.
	bounded := &io.LimitedReader{R: body}
	parts := multipart.NewReader(io.MultiReader(bounded, strings.NewReader("\r\n"), cutShort{}), boundary)
	for count := 0; ; count++ {
		bounded.N = maxFraming
		part, err := parts.NextRawPart()
		switch {
		case err == io.EOF && count == 0:
			return badForm("it has no parts")
		case err == io.EOF:
			return readEpilogue(body)
		case err != nil:
			return badForm(fmt.Sprintf("where part %d begins: %.200v", count+1, err))
		}
		if err := checkEncoding(http.Header(part.Header)); err != nil {
			return err
		}
		bounded.N = math.MaxInt64
		if err := add(part, -1); errors.Is(err, errCutShort) {
			return badForm(errCutShort.Error())
		} else if err != nil {
			return err
		}
	}
}

// readEpilogue reads to the end, since only that shows that the upload was whole.
func readEpilogue(body io.Reader) error {
	length, err := io.Copy(io.Discard, io.LimitReader(body, maxFraming))
	if length == maxFraming {
		return badForm("it goes on after its closing boundary")
	}
	return err
}

var errCutShort = errors.New("the closing boundary is missing, or a part's header is too long")

type cutShort struct{}

func (cutShort) Read([]byte) (int, error) { return 0, errCutShort }

func badForm(cause string) error {
	return reject(http.StatusBadRequest, "malformed", "the multipart body is malformed: "+cause)
}
