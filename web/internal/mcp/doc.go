// Package mcp offers accessors and queries to AI agents, as tools of the Model Context Protocol.
//
// It only translates. A tool call becomes an accessor's request, which web admits and runs
// like any other, and the outcome becomes a tool's result. The official SDK answers every
// other message, and is never in a position to read a record.
package mcp
