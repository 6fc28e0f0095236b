package web

import (
	"encoding/json"
	"errors"
	"net/http"
	"reflect"
	"slices"
	"strconv"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/period"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/web/internal/gateway"
	"github.com/sluice-vault/sluice/web/internal/mcp"
)

// refuseAdminHeader, in a request, asks that an admin's token be refused. `sluice mcp` sends it, and the refusal has it too.
const refuseAdminHeader = "Sluice-Refuse-Admin"

var errForeignOrigin = fault.Forbidden.New("the request's Origin is neither that of --public-url nor in --cors-origins")

func (s *server) mcpRoutes() []route {
	resource := mcp.ResourceAt(s.PublicURL)
	messages := on[json.RawMessage, json.RawMessage]("POST "+mcp.Path, auth.Data, "Serve tools to AI agents, by the Model Context Protocol", nil).as(gateway.OperationOf(http.MethodGet))
	messages.out, messages.challenge = reflect.TypeFor[written](), resource.Challenge()
	// To guards a tool call is the REST call, so that making a tool of an accessor gets round none of them.
	calls := messages.reading().as(operationExecute)
	calls.resource, calls.guardedAs = "accessors", "/userstore/api/accessors"
	messages.handle = func(s *server, r *request) (any, error) {
		message, err := s.readMessage(r, resource)
		if err == nil && message.Call != nil {
			r.route, r.toolCall = &calls, message.Call
			return s.callTool(r)
		}
		if err := s.admit(r, nil, err); err != nil {
			return nil, err
		}
		reply := s.mcp.Answer(r.ctx, r.catalog, message)
		r.status = reply.Status
		return reply, nil
	}
	routes := []route{messages}
	for _, path := range resource.MetadataPaths() {
		routes = append(routes, on("GET "+path, public, "Tell MCP clients where to get a token", func(r *request, _ none) (mcp.Metadata, error) {
			return resource.Metadata(r.catalog), nil
		}))
	}
	return routes
}

func (s *server) readMessage(r *request, resource mcp.Resource) (*mcp.Message, error) {
	if origins := r.Request.Header["Origin"]; origins != nil && (len(origins) > 1 || !resource.IsOwnOrigin(origins[0]) && !s.Origins.Has(r.Request)) {
		return nil, errForeignOrigin
	}
	if r.Request.Header.Get(refuseAdminHeader) != "" && r.bearer.Scopes.Has(auth.Admin) {
		r.Writer.Header().Set(refuseAdminHeader, "true")
		return nil, fault.Forbidden.New("this token is an admin's, and the request has %s", refuseAdminHeader)
	}
	body, err := r.body()
	if err != nil {
		return nil, err
	}
	return s.mcp.Read(r.Request, trimBody(body))
}

// toolNamed is the body of a tool call, as guards need it. It has no context, so the bearer is the subject.
type toolNamed struct {
	among *mcp.Server
	name  string
}

func (in toolNamed) resource(snapshot *catalog.Snapshot) catalog.Definition {
	if tool := in.among.Tool(snapshot, in.name); tool != nil {
		return tool.Reader
	}
	return nil
}

// callTool finds the tool only once the call is admitted, in the very snapshot that it then runs under.
func (s *server) callTool(r *request) (toolRows, error) {
	if err := s.admit(r, toolNamed{s.mcp, r.toolCall.Name}, nil); err != nil {
		return toolRows{}, err
	}
	tool := s.mcp.Tool(r.catalog, r.toolCall.Name)
	if tool == nil {
		return toolRows{}, mcp.ErrUnknownTool
	}
	request, query, err := tool.Request(r.toolCall.Arguments)
	if err != nil {
		return toolRows{}, err
	}
	page, err := s.accessors.Execute(r.ctx, r.call, request, query)
	return toolRows{r.toolCall.Gave(page)}, tool.Reword(err)
}

type toolRows struct{ mcp.Rows }

func (rows toolRows) writeTo(w *replyWriter) {
	w.held = rows.Opening(make([]byte, 0, min(rows.Size(), heldReplyBytes)))
	w.list(rows.Len(), rows.Text)
	w.held = rows.Middle(w.held)
	w.list(rows.Len(), rows.Object)
	w.held = rows.Closing(w.held)
}

// failToolCall tells the model what a REST caller would learn from the status and the headers.
func (r *request) failToolCall(err error) {
	failure := mcp.Failure{RequestID: r.id}
	failure.Status, failure.Cause = describe(err)
	if refusal, refused := errors.AsType[*guard.Refusal](err); refused {
		failure.Status, failure.Cause = gateway.DescribeRefusal(refusal)
		failure.Cause += ", for the guard " + strconv.Quote(refusal.Guard)
		r.refused, failure.WaitSeconds, failure.TooManyRecords = true, refusal.RetryAfterSeconds, refusal.Budget
	} else if failure.Status == http.StatusTooManyRequests && r.call != nil {
		if quota, announced := r.call.Quota(r.ctx); announced && !quota.Allowed {
			failure.WaitSeconds = period.Seconds(quota.RetryAfter)
			r.Writer.Header().Set("Retry-After", strconv.FormatInt(failure.WaitSeconds, 10))
		}
	} else if failure.Status == http.StatusBadRequest {
		failure.TooManyRecords = slices.ContainsFunc(r.trail.Entries, func(entry *audit.Entry) bool { return entry.Outcome == audit.ResultLimited })
	}
	reply := r.toolCall.Failed(failure)
	if err == mcp.ErrUnknownTool { //nolint:errorlint // It is never wrapped.
		reply = r.toolCall.Unknown()
	}
	r.failedAs = failure.Status
	_ = r.reply(reply.Status, reply)
}

func (r *request) relay(reply *mcp.Reply) {
	header := r.Writer.Header()
	if header.Del("Content-Type"); reply.ContentType != "" {
		header.Set("Content-Type", reply.ContentType)
	}
	header.Set("Content-Length", strconv.Itoa(len(reply.Body)))
	r.Writer.WriteHeader(reply.Status)
	_, _ = r.Writer.Write(reply.Body) // A caller who has gone cannot be told.
}
