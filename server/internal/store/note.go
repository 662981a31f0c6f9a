package store

import (
	"context"
	"encoding/json"
	"errors"
)

// A NoteStore keeps small notes by name, such as how far a task has got. Losing a
// note costs only the work of finding out again.
type NoteStore interface {
	// PutNote replaces a note.
	PutNote(ctx context.Context, name string, note []byte) error
	// Note returns a note, or ErrNotFound.
	Note(ctx context.Context, name string) ([]byte, error)
}

const noteVersion = 1

type note[T any] struct {
	Version int `json:"version"`
	Value   T   `json:"value"`
}

// SaveNote stores a value as JSON.
func SaveNote[T any](ctx context.Context, s NoteStore, name string, value T) error {
	content, err := json.Marshal(note[T]{noteVersion, value})
	if err != nil {
		return err
	}
	return s.PutNote(ctx, name, content)
}

// LoadNote returns what SaveNote stored. A note that is damaged, or of another
// version, counts as none.
func LoadNote[T any](ctx context.Context, s NoteStore, name string) (value T, found bool, err error) {
	content, err := s.Note(ctx, name)
	if errors.Is(err, ErrNotFound) {
		return value, false, nil
	}
	if err != nil {
		return value, false, err
	}
	var saved note[T]
	readable := json.Unmarshal(content, &saved) == nil && saved.Version == noteVersion
	if !readable {
		return value, false, nil
	}
	return saved.Value, true, nil
}
