package svd

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/rtosemu/rtosemu/internal/host/textfile"
)

// element is an XML element. A nil one has no children.
type element struct {
	tag         string // in lower case
	line        int
	derivedFrom string
	content     []byte
	children    []*element
	byName      map[string]*element
}

// kept has the elements that are read; the rest, such as fields and descriptions, are passed over.
var kept = map[string]bool{
	"device": true, "name": true, "cpu": true, "nvicpriobits": true, "size": true, "resetvalue": true,
	"peripherals": true, "peripheral": true, "baseaddress": true, "interrupt": true, "value": true,
	"registers": true, "cluster": true, "register": true, "addressoffset": true, "dim": true, "dimincrement": true, "dimindex": true,
}

func (e *element) all(tag string) (found []*element) {
	if e != nil {
		for _, child := range e.children {
			if child.tag == tag {
				found = append(found, child)
			}
		}
	}
	return found
}

func (e *element) child(tag string) *element {
	for i := 0; e != nil && i < len(e.children); i++ {
		if e.children[i].tag == tag {
			return e.children[i]
		}
	}
	return nil
}

func (e *element) text(tag string) string {
	if child := e.child(tag); child != nil {
		return string(bytes.TrimSpace(child.content))
	}
	return ""
}

// named returns the child with a name, in any letter case.
func (e *element) named(name string) *element {
	if e.byName == nil {
		e.byName = map[string]*element{}
		for _, child := range e.children {
			e.byName[strings.ToLower(child.text("name"))] = child
		}
	}
	return e.byName[strings.ToLower(name)]
}

// readTree returns the <device> element.
func readTree(data []byte) (*element, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	decoder := xml.NewDecoder(bytes.NewReader(text))
	// Whatever the file declares, it is UTF-8 by now. Descriptions have stray ampersands.
	decoder.CharsetReader = func(_ string, in io.Reader) (io.Reader, error) { return in, nil }
	decoder.Strict = false
	document, elements := new(element), 0
	open := []*element{document} // nil for one that is passed over
	for {
		token, err := decoder.Token()
		line, _ := decoder.InputPos()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("is damaged, or is not XML (%.100q); give the chip's CMSIS-SVD file", err.Error())
		}
		switch parent := open[len(open)-1]; token := token.(type) {
		case xml.StartElement:
			var added *element
			if tag := strings.ToLower(token.Name.Local); parent != nil && kept[tag] {
				added, elements = &element{tag: tag, line: line, derivedFrom: attribute(token, "derivedFrom")}, elements+1
				parent.children = append(parent.children, added)
			}
			if open = append(open, added); len(open) > MaxDepth+1 {
				return nil, fmt.Errorf("line %d: elements are nested more than %d deep; give the chip's CMSIS-SVD file", line, MaxDepth)
			} else if elements > maxElements {
				return nil, fmt.Errorf("line %d: has more than the limit of %d registers; remove the peripherals that the firmware does not use", line, MaxRegisters)
			}
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			const longest = 1 << 12
			if parent != nil && parent.children == nil && len(parent.content) < longest {
				parent.content = append(parent.content, token[:min(len(token), longest)]...)
			}
		}
	}
	if device := document.child("device"); device != nil {
		return device, nil
	}
	return nil, errors.New("has no <device> element; give the chip's CMSIS-SVD file")
}

func attribute(start xml.StartElement, name string) string {
	for _, a := range start.Attr {
		if strings.EqualFold(a.Name.Local, name) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}
