// Uses Sluice's tools through an official TypeScript client. mcp_clients_test.go runs it.
import assert from "node:assert/strict";
import { createRequire } from "node:module";

const [modules, library, revision, way, target] = process.argv.slice(2);
const load = createRequire(`${modules}/`);
const { Client, StreamableHTTPClientTransport, StdioClientTransport } = Object.assign(
  {},
  ...{ sdk: ["/client/index.js", "/client/streamableHttp.js", "/client/stdio.js"], client: ["", "/stdio"] }[library].map((part) =>
    load(`@modelcontextprotocol/${library}${part}`),
  ),
);

const transport =
  way === "stdio"
    ? new StdioClientTransport({ command: target, args: ["mcp"], env: process.env })
    : new StreamableHTTPClientTransport(new URL(target), {
        requestInit: { headers: { Authorization: `Bearer ${process.env.SLUICE_BEARER_TOKEN}` } },
      });
const client = new Client({ name: "test", version: "1" }, revision >= "2026" ? { versionNegotiation: { mode: "auto" } } : {});
await client.connect(transport);
assert.equal(client.getNegotiatedProtocolVersion?.() ?? transport.protocolVersion ?? revision, revision);

// Having listed the tools, a client checks each result against its output schema.
const { tools } = await client.listTools();
assert.deepEqual(tools.map((tool) => [tool.name, tool.annotations.readOnlyHint]), [["Customer", true], ["Everyone", true]]);

const found = await client.callTool({ name: "Customer", arguments: { id: "9007199254740993" } });
assert.deepEqual(found.structuredContent, { rows: [{ id: "9007199254740993", name: "Zoë" }] });
assert.deepEqual(JSON.parse(found.content[0].text), found.structuredContent);

const first = (await client.callTool({ name: "Everyone" })).structuredContent;
const last = (await client.callTool({ name: "Everyone", arguments: { cursor: first.next_cursor } })).structuredContent;
assert.deepEqual([first.rows.length, last.rows.length, last.next_cursor], [50, 10, undefined]);

for (const [id, text] of [["one", /argument id: /], [1, /Wait \d+ seconds/]]) {
  const failed = await client.callTool({ name: "Customer", arguments: { id } });
  assert.equal(failed.isError, true);
  assert.match(failed.content[0].text, text);
}
await assert.rejects(client.callTool({ name: "Nothing", arguments: {} }), /unknown tool/);
await client.close();
