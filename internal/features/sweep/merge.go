package sweep

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// MaxFileSize is the size of the largest result that is read, in bytes.
const MaxFileSize = 64 << 20

// WriteJSON writes the result in the form that Merge reads.
func (r *Result) WriteJSON(w io.Writer) error {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	e.SetEscapeHTML(false)
	return e.Encode(r)
}

// Merge joins the results of shards into what one whole sweep would have
// given. It wants every shard of one sweep, once.
func Merge(paths ...string) (*Result, error) {
	if len(paths) == 0 {
		return nil, errors.New("name the JSON file of every shard")
	}
	var all accumulator
	var first *Result
	seen := map[int]string{}
	for _, path := range paths {
		data, err := textfile.Read(path, MaxFileSize)
		if err != nil {
			return nil, err
		}
		result, err := parse(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w; make it with `rtosemu sweep --shard I/N --json FILE`", path, err)
		}
		if first == nil {
			first = result
		}
		switch {
		case result.Subject.ID != first.Subject.ID || result.Subject.Total != first.Subject.Total:
			return nil, fmt.Errorf("%s and %s are of different sweeps; give every shard the same firmware and flags", paths[0], path)
		case result.Shard.Count != first.Shard.Count:
			return nil, fmt.Errorf("%s is shard %v and %s is shard %v; give every shard the same count", paths[0], first.Shard, path, result.Shard)
		case seen[result.Shard.Index] != "":
			return nil, fmt.Errorf("%s and %s are both shard %v; name each shard once", seen[result.Shard.Index], path, result.Shard)
		case !result.complete():
			return nil, fmt.Errorf("%s: shard %v was cut short; run it again", path, result.Shard)
		}
		seen[result.Shard.Index] = path
		all.add(result)
	}
	for i := 1; i <= first.Shard.Count; i++ {
		if seen[i] == "" {
			return nil, fmt.Errorf("shard %d/%d is missing; name the files of all %[2]d", i, first.Shard.Count)
		}
	}
	return all.result(first.Subject, Shard{1, 1}), nil
}

func parse(data []byte) (*Result, error) {
	var head struct {
		Schema int
		Sweep  json.RawMessage
	}
	if err := json.Unmarshal(data, &head); err != nil || head.Sweep == nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return nil, fmt.Errorf("it is not JSON, at byte %d: %w", syntax.Offset, err)
		}
		return nil, errors.New("it is not the result of a sweep")
	}
	if head.Schema != Schema {
		return nil, fmt.Errorf("it has schema %d and this rtosemu reads schema %d", head.Schema, Schema)
	}
	r := new(Result)
	if err := json.Unmarshal(data, r); err != nil {
		return nil, fmt.Errorf("it is damaged: %w", err)
	}
	sound := r.Shard.valid() && r.Subject.ID != "" && r.Subject.Total > 0 && r.Taken <= r.Timings
	left := r.Timings
	for _, o := range r.Outcomes {
		sound = sound && o.Reason != "" && o.Count > 0 && o.Count <= left
		left -= o.Count
	}
	if !sound || left != 0 {
		return nil, errors.New("it is damaged: its figures do not add up")
	}
	return r, nil
}
