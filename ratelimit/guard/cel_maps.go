package guard

import (
	"reflect"
	"strings"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// source is a part of a request that CEL sees as a map.
type source interface {
	kind() string                            // what to call an entry
	find(a *attributes, name string) ref.Val // nil if there is none
	all(a *attributes) any                   // as a Go map
}

// lazyMap is a CEL map that looks one name up without building the rest, and
// notes what it missed, so that an error can name it.
type lazyMap[S source] struct{ *attributes }

func (m lazyMap[S]) Find(key ref.Val) (ref.Val, bool) {
	var s S
	name, ok := key.(types.String)
	if !ok {
		return nil, false
	}
	value := s.find(m.attributes, string(name))
	if value == nil || value == types.String("") || value == types.NullValue {
		m.missed = absence{s.kind(), string(name)}
	}
	return value, value != nil
}

func (m lazyMap[S]) Get(key ref.Val) ref.Val {
	if value, found := m.Find(key); found {
		return value
	}
	return types.NewErr("no such key: %v", key)
}

func (m lazyMap[S]) Contains(key ref.Val) ref.Val {
	earlier := m.doubt
	m.doubt = nil
	_, found := m.Find(key)
	doubt := m.doubt
	// Unlike Find, this can give an error, which does no harm where the rest of a condition decides it.
	if m.doubt = earlier; doubt != nil {
		return types.WrapErr(doubt)
	}
	return types.Bool(found)
}

func (m lazyMap[S]) Value() any {
	var s S
	return s.all(m.attributes)
}

func (m lazyMap[S]) whole() traits.Mapper {
	return types.NewDynamicMap(types.DefaultTypeAdapter, m.Value())
}

func (m lazyMap[S]) Type() ref.Type                   { return types.MapType }
func (m lazyMap[S]) Size() ref.Val                    { return m.whole().Size() }
func (m lazyMap[S]) Iterator() traits.Iterator        { return m.whole().Iterator() }
func (m lazyMap[S]) Equal(other ref.Val) ref.Val      { return m.whole().Equal(other) }
func (m lazyMap[S]) ConvertToType(t ref.Type) ref.Val { return m.whole().ConvertToType(t) }

func (m lazyMap[S]) ConvertToNative(t reflect.Type) (any, error) {
	return m.whole().ConvertToNative(t)
}

type headerSource struct{}

func (headerSource) kind() string { return "header" }

func (headerSource) find(a *attributes, name string) ref.Val {
	if a.Host != "" && strings.EqualFold(name, "host") {
		return types.String(a.host())
	}
	if lines := a.Header.Values(name); len(lines) > 0 {
		return types.String(strings.Join(lines, ","))
	}
	return nil
}

func (headerSource) all(a *attributes) any {
	headers := make(map[string]string, len(a.Header))
	for name, lines := range a.Header {
		headers[strings.ToLower(name)] = strings.Join(lines, ",")
	}
	if a.Host != "" {
		headers["host"] = a.host()
	}
	return headers
}

type claimSource struct{}

func (claimSource) kind() string          { return "claim" }
func (claimSource) all(a *attributes) any { return a.parsedClaims() }

func (claimSource) find(a *attributes, name string) ref.Val {
	if value, ok := a.parsedClaims()[name]; ok {
		return types.DefaultTypeAdapter.NativeToValue(value)
	}
	return nil
}

type variableSource struct{}

func (variableSource) kind() string          { return "variable" }
func (variableSource) all(a *attributes) any { return a.variables }

func (variableSource) find(a *attributes, name string) ref.Val {
	if value, ok := a.variables[name]; ok {
		return types.Int(value)
	}
	return nil
}
