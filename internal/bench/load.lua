-- Sends the requests in a file at random, and checks every reply.
-- Arguments: the file, whose lines are "path<TAB>body"; a bearer token; the
-- statuses to expect; a text that each body must hold; and its least length.

---@type table[]
local threads = {}
---@type string[]
local requests = {}
---@type string, string, integer
local statuses, marker, length

---@type integer
wrong = 0

---@param thread table
function setup(thread) table.insert(threads, thread) end

---@param args string[]
function init(args)
  local headers = { Authorization = "Bearer " .. args[2], ["Content-Type"] = "application/json" }
  statuses, marker, length = args[3], args[4], tonumber(args[5])
  for line in io.lines(args[1]) do
    local path, body = line:match("([^\t]*)\t(.*)")
    local isTool = path == "/mcp"
    headers["Accept"] = isTool and "application/json, text/event-stream" or nil
    headers["MCP-Protocol-Version"] = isTool and "2025-06-18" or nil
    table.insert(requests, wrk.format("POST", path, headers, body))
  end
end

---@return string
function request() return requests[math.random(#requests)] end

---@param status integer
---@param body string
function response(status, _, body)
  if not statuses:find(status, 1, true) or #body < length or not body:find(marker, 1, true) or body:find('"data":""', 1, true) then
    wrong = wrong + 1
  end
end

---@param summary table
---@param latency table
function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.timeout
  for _, thread in ipairs(threads) do failed = failed + thread:get("wrong") end
  print(string.format("result %d %d %d %d", summary.requests, summary.duration, latency:percentile(99), failed))
end
