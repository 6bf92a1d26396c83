package report

import (
	"fmt"
	"math"
)

// Fit is the least-squares line cycles = Base + PerByte*itemSize through the
// median cost of one operation and path at each item size.
type Fit struct {
	Name    string  `json:"name"`
	Kind    string  `json:"kind"`
	Path    string  `json:"path"`
	Base    float64 `json:"base"`
	PerByte float64 `json:"per_byte"`
	// MaxError is the greatest distance of a point from the line, in cycles.
	MaxError float64 `json:"max_error"`
	Sizes    []int   `json:"sizes"`
}

// Formula returns the line as a budget would state it: "41.5 + 0.62*itemSize".
func (f Fit) Formula() string {
	sign := "+"
	if f.PerByte < 0 {
		sign = "-"
	}
	return fmt.Sprintf("%.1f %s %.2f*itemSize", f.Base, sign, math.Abs(f.PerByte))
}

// Point is a cost at an item size.
type Point struct {
	Size   int
	Cycles uint64
}

// FitLine fits a line to points of distinct sizes. It needs three.
func FitLine(points []Point) (Fit, bool) {
	if len(points) < 3 {
		return Fit{}, false
	}
	// Each product is converted, so that no host fuses it with the sum and
	// rounds differently.
	var n, sx, sy, sxx, sxy float64
	var fit Fit
	for _, p := range points {
		x, y := float64(p.Size), float64(p.Cycles)
		n, sx, sy, sxx, sxy = n+1, sx+x, sy+y, sxx+float64(x*x), sxy+float64(x*y)
		fit.Sizes = append(fit.Sizes, p.Size)
	}
	spread := float64(n*sxx) - float64(sx*sx)
	if spread == 0 {
		return Fit{}, false
	}
	b := (float64(n*sxy) - float64(sx*sy)) / spread
	a := (sy - float64(b*sx)) / n
	for _, p := range points {
		fit.MaxError = max(fit.MaxError, math.Abs(a+float64(b*float64(p.Size))-float64(p.Cycles)))
	}
	fit.Base, fit.PerByte, fit.MaxError = round(a), round(b), round(fit.MaxError)
	return fit, true
}

// FitAll fits every operation and path that was seen at three or more sizes.
func FitAll(ops []Operation) []Fit {
	type key struct{ name, kind, path string }
	var order []key
	points := map[key][]Point{}
	for _, op := range ops {
		if op.ItemSize == nil || op.Path == PathFailed { // a failed call copies nothing
			continue
		}
		k := key{op.Name, op.Kind, op.Path}
		if points[k] == nil {
			order = append(order, k)
		}
		points[k] = append(points[k], Point{*op.ItemSize, op.Cycles.Median})
	}
	var fits []Fit
	for _, k := range order {
		if f, ok := FitLine(points[k]); ok {
			f.Name, f.Kind, f.Path = k.name, k.kind, k.path
			fits = append(fits, f)
		}
	}
	return fits
}

// Percent returns part as a percentage of whole, to four places.
func Percent(part, whole uint64) float64 {
	return round(100 * float64(part) / float64(max(whole, 1)))
}

// round keeps four places. Adding zero turns -0 into 0.
func round(x float64) float64 { return math.Round(x*1e4)/1e4 + 0 }
