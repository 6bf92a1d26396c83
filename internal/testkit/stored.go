package testkit

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"
)

// StoredJSON reads a sample of a released format into today's type, which must
// still have every one of its fields.
func StoredJSON(t testing.TB, path string, into any) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		t.Fatalf("%s: %v", path, err)
	}
}
