package mcp

import (
	"encoding/json"
	"errors"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

const (
	// pageRows keeps a page to a few thousand tokens of a model's context.
	pageRows       = 50
	cursorArgument = "cursor"
	cursorInQuery  = "starting_after"
)

// Tool is an accessor or a query that is offered to agents.
type Tool struct {
	Reader catalog.Reader
	// arguments are in the order of the reader's selector values.
	arguments []argument
	paged     bool
}

// toolbox is the tools of one snapshot.
type toolbox struct {
	of     *catalog.Snapshot
	byName map[string]*Tool
	listed []*sdk.Tool
}

// toolboxes keeps the toolbox of the snapshot that was last asked about.
type toolboxes struct {
	last     atomic.Pointer[toolbox]
	building sync.Mutex
}

func (t *toolboxes) of(snapshot *catalog.Snapshot) *toolbox {
	if box := t.last.Load(); box != nil && box.of == snapshot {
		return box
	}
	t.building.Lock()
	defer t.building.Unlock()
	box := t.last.Load()
	if box == nil || box.of != snapshot {
		box = newToolbox(snapshot)
		t.last.Store(box)
	}
	return box
}

func newToolbox(snapshot *catalog.Snapshot) *toolbox {
	box := &toolbox{of: snapshot, byName: map[string]*Tool{}, listed: []*sdk.Tool{}}
	for _, path := range snapshot.Paths() {
		if reader, reads := path.(catalog.Reader); reads && reader.IsTool() {
			box.byName[reader.Info().Name] = newTool(snapshot, reader)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(box.byName)) {
		box.listed = append(box.listed, box.byName[name].describe())
	}
	return box
}

func newTool(snapshot *catalog.Snapshot, reader catalog.Reader) *Tool {
	tool := &Tool{Reader: reader}
	switch reader := reader.(type) {
	case *catalog.Query:
		tool.arguments = queryArguments(reader)
	case *catalog.Accessor:
		most := reader.MaxRecords(snapshot)
		tool.arguments, tool.paged = accessorArguments(snapshot, reader), most == 0 || most > pageRows
	}
	return tool
}

// Request turns a call's arguments into what a REST call would send. The execution checks their values.
func (t *Tool) Request(arguments json.RawMessage) (request accessor.Request, query url.Values, err error) {
	given := map[string]json.RawMessage{} // The decoder would make one of 5 KB.
	if !jsonin.IsNull(arguments) && (arguments[0] != '{' || decodeExactly(arguments, &given) != nil) {
		return request, nil, fault.Invalid.New("arguments: must be an object; %s", t.usage())
	}
	if t.paged {
		if query, err = pageAfter(given[cursorArgument]); err != nil {
			return request, nil, err
		}
		delete(given, cursorArgument)
	}
	request = accessor.Request{ID: t.Reader.Info().ID, SelectorValues: make([]json.RawMessage, len(t.arguments))}
	for i, a := range t.arguments {
		if request.SelectorValues[i] = given[a.name]; err == nil && jsonin.IsNull(given[a.name]) {
			err = fault.Invalid.New("argument %s: is required", a.name)
		}
		delete(given, a.name)
	}
	if len(given) > 0 { // This comes first, since a misspelt argument is also a missing one.
		err = fault.Invalid.New("unknown argument %.64q; %s", slices.Min(slices.Collect(maps.Keys(given))), t.usage())
	}
	return request, query, err
}

func pageAfter(cursor json.RawMessage) (url.Values, error) {
	var after string
	if !jsonin.IsNull(cursor) && json.Unmarshal(cursor, &after) != nil {
		return nil, fault.Invalid.New("argument %s: must be a string, the next_cursor of an earlier result", cursorArgument)
	}
	return url.Values{"limit": {strconv.Itoa(pageRows)}, cursorInQuery: {after}}, nil
}

func (t *Tool) usage() string {
	names := t.required()
	if t.paged {
		names = append(names, cursorArgument)
	}
	if len(names) == 0 {
		return "this tool takes no arguments"
	}
	return "this tool takes " + strings.Join(names, ", ")
}

func (t *Tool) required() (names []string) {
	for _, a := range t.arguments {
		names = append(names, a.name)
	}
	return names
}

// Reword makes an execution's complaint about a value name the tool's argument, and not REST's field.
func (t *Tool) Reword(err error) error {
	shown, ok := errors.AsType[*fault.Error](err)
	if !ok || shown.Kind != fault.Invalid {
		return err
	}
	for _, a := range append(slices.Clip(t.arguments), argument{name: cursorArgument, place: cursorInQuery}) {
		if complaint, found := strings.CutPrefix(shown.Message, a.place+": "); found {
			return fault.Invalid.New("argument %s: %s", a.name, complaint)
		}
	}
	return err
}
