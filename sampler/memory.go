package sampler

import (
	"context"
	"sync"
)

// memoryStorage lasts as long as its client.
type memoryStorage struct {
	mu      sync.Mutex
	records map[string][]byte
	order   map[string][]string // by shelf: its records' names, oldest first
}

func (m *memoryStorage) Load(_ context.Context, shelf Shelf, key string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.records[shelf.Name+key], nil
}

func (m *memoryStorage) Swap(_ context.Context, shelf Shelf, key string, old, value []byte) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.records == nil {
		m.records, m.order = map[string][]byte{}, map[string][]string{}
	}
	name := shelf.Name + key
	if string(m.records[name]) != string(old) {
		return false, nil
	}
	m.records[name] = value
	if old == nil {
		order := m.order[shelf.Name]
		if len(order) >= shelf.Limit {
			delete(m.records, order[0])
			order = order[1:]
		}
		order = append(order, name)
		m.order[shelf.Name] = order
	}
	return true, nil
}
