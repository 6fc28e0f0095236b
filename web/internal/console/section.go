package console

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
)

// section is the list and the editor of one kind of definition. Page is what its editor shows.
type section[T catalog.Definition, Page any] struct {
	collection[T]
	// name is the section's part of the path, and its file among the pages.
	name string
	// blank is what the editor of a new definition starts from.
	blank func() T
	// apply lays a form over a definition, and leaves alone what the form does not show.
	apply  func(*form, T)
	labels labels
	// furnish gathers what the editor shows around the definition.
	furnish func(*visit, editor[T]) (Page, error)
	// renderList is set by a section that shows more than its list.
	renderList func(*visit, listPage[T]) error
}

type listPage[T catalog.Definition] struct {
	Kind catalog.Kind
	Path string
	All  []T
}

// editor is what the editors of all kinds show.
type editor[T catalog.Definition] struct {
	// Def is what the form holds, and Saved what the store does.
	Def, Saved T
	// Base is the version that the form was opened on.
	Base     int64
	Versions []T
	ListPath string
	// Typed is the form as it was posted, for a text that Def cannot hold.
	Typed url.Values
}

// New reports whether the definition has yet to be created.
func (e editor[T]) New() bool { return e.Saved.Info().ID.IsNil() }

// Path is the editor's own.
func (e editor[T]) Path() string {
	if e.New() {
		return e.ListPath + "/new"
	}
	return e.ListPath + "/" + e.Saved.Info().ID.String()
}

func (s section[T, Page]) listPath() string { return home + "/" + s.name }

func (s section[T, Page]) mount(route func(string, handler)) {
	base := s.listPath()
	route("GET "+base, s.showList)
	route("GET "+base+"/new", s.editing(s.showEditor))
	route("POST "+base+"/new", s.editing(s.submit))
	route("GET "+base+"/{id}", s.editing(s.showEditor))
	route("POST "+base+"/{id}", s.editing(s.submit))
	route("POST "+base+"/{id}/delete", s.editing(s.remove))
	if s.kind().Versioned() {
		route("POST "+base+"/{id}/restore", s.editing(s.restore))
	}
}

func (s section[T, Page]) showList(v *visit) error {
	page := listPage[T]{Kind: s.kind(), Path: s.listPath()}
	if err := s.list(v, &page.All); err != nil {
		return err
	}
	if s.renderList != nil {
		return s.renderList(v, page)
	}
	return v.render(page, "list", s.name)
}

// bare is the furnish of an editor that shows nothing around its definition.
func bare[T catalog.Definition](_ *visit, e editor[T]) (editor[T], error) { return e, nil }

// editing opens an editor on the definition that the path names.
func (s section[T, Page]) editing(handle func(*visit, editor[T]) error) handler {
	return func(v *visit) error {
		id, err := v.id()
		if err != nil {
			return err
		}
		saved := s.blank()
		if !id.IsNil() {
			if saved, err = s.read(v, id); err != nil {
				return err
			}
		}
		return handle(v, editor[T]{Def: saved, Saved: saved, Base: int64(saved.Info().Version), ListPath: s.listPath(), Typed: v.form.values})
	}
}

func (s section[T, Page]) showEditor(v *visit, e editor[T]) (err error) {
	if s.kind().Versioned() && !e.New() && !e.Saved.Info().IsSystem {
		if e.Versions, err = s.versions(v, e.Saved); err != nil {
			return err
		}
	}
	page, err := s.furnish(v, e)
	if err != nil {
		return err
	}
	return v.render(page, "editor", s.name)
}

// submit saves the form. If that is refused, or the form asks only for a test, it shows what was typed.
func (s section[T, Page]) submit(v *visit, e editor[T]) (err error) {
	if !e.Saved.Info().IsSystem {
		if e.Def, err = clone(e.Saved); err != nil {
			return err
		}
		meta := e.Def.Info()
		meta.Name, meta.Description = v.form.trimmed("name"), v.form.text("description")
		s.apply(&v.form, e.Def)
	}
	base := v.form.number("base")
	if v.form.checked("test") {
		e.Base = base
		return s.showEditor(v, e)
	}
	if err = cmp.Or(v.form.err(), e.checkUnchangedSince(base)); err == nil {
		if err = s.saveAndShow(v, e.Def, "saved"); err == nil {
			return nil
		}
	}
	v.report(slices.Concat(commonLabels, s.labels).explain(err))
	return s.showEditor(v, e)
}

// checkUnchangedSince warns once, before one admin's edit undoes another's.
func (e editor[T]) checkUnchangedSince(base int64) error {
	if base == e.Base {
		return nil
	}
	return refuse(http.StatusConflict, fmt.Sprintf("This %s was changed after you opened it. Save again to replace that change with yours.", e.Saved.Kind()))
}

func (s section[T, Page]) saveAndShow(v *visit, def T, done string) error {
	id, err := s.save(v, def)
	if err != nil {
		return err
	}
	return v.redirect(link(s.listPath()+"/"+id.String(), "done", done))
}

// restore saves an old version as the newest, so that the history stays whole.
func (s section[T, Page]) restore(v *visit, e editor[T]) error {
	old, err := s.readVersion(v, e.Saved.Info().ID, v.form.number("version"))
	if err = cmp.Or(v.form.err(), err); err == nil {
		if err = s.saveAndShow(v, old, "restored"); err == nil {
			return nil
		}
	}
	v.report(err)
	return s.showEditor(v, e)
}

func (s section[T, Page]) remove(v *visit, e editor[T]) error {
	if err := s.delete(v, e.Saved.Info().ID); err != nil {
		v.report(err)
		return s.showEditor(v, e)
	}
	return v.redirect(link(s.listPath(), "done", "deleted"))
}

func clone[T catalog.Definition](def T) (copied T, err error) {
	encoded, err := json.Marshal(def)
	if err == nil {
		err = json.Unmarshal(encoded, &copied)
	}
	return copied, err
}
