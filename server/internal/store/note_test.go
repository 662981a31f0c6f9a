package store

import (
	"context"
	"testing"
)

type oneNote struct{ content []byte }

func (n *oneNote) PutNote(_ context.Context, _ string, content []byte) error {
	n.content = content
	return nil
}

func (n *oneNote) Note(context.Context, string) ([]byte, error) { return n.content, nil }

func FuzzNoteIsReadWholeOrNotAtAll(f *testing.F) {
	f.Add([]byte(`{"version":1,"value":[7,8]}`))
	f.Add([]byte(`{"version":2,"value":[7,8]}`))
	f.Add([]byte(`{"version":1,"value":[7,"x"]}`))
	f.Fuzz(func(t *testing.T, content []byte) {
		notes := &oneNote{content}
		value, found, err := LoadNote[[2]uint64](t.Context(), notes, "")
		if err != nil || !found && value != [2]uint64{} {
			t.Fatalf("got %v, %v, %v", value, found, err)
		}
		if err := SaveNote(t.Context(), notes, "", value); err != nil {
			t.Fatal(err)
		}
		if again, found, _ := LoadNote[[2]uint64](t.Context(), notes, ""); !found || again != value {
			t.Fatalf("saved %v, and got %v", value, again)
		}
	})
}
