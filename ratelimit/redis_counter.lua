-- A counter is one hash, with these fields:
--
--   state    the numbers that STATE lists
--   fixed    the length and the start of each fixed window, if there are any
--   tail     the newest page of marks
--   0, 1, …  the pages before it

local STATE = '<dddddddd' -- first, size, goneHi, goneLo, now, span, renewed, runnerUp
local FIXED, FIXED_BYTES = '<dd', 16

---@class Counter: History
---@field now number the latest time the key has seen
---@field span number how far back it remembers; this and the next two are as in retention.go
---@field renewed number
---@field runnerUp number
---@field stored boolean whether it was read from Redis
---@field starts table<number, number> of the fixed windows, by length

---@param key string
---@return Counter
local function newCounter(key)
  return {
    key = key, first = 0, size = 0, goneHi = 0, goneLo = 0, pages = {}, changed = {},
    now = 0, span = 0, renewed = 0, runnerUp = 0, starts = {}, stored = false,
  }
end

---@param key string
---@return Counter
local function loadCounter(key)
  local c, fields = newCounter(key), redis.call('HMGET', key, 'state', 'tail', 'fixed')
  local state, tail, fixed = fields[1], fields[2], fields[3] or ''
  if state then
    c.first, c.size, c.goneHi, c.goneLo, c.now, c.span, c.renewed, c.runnerUp = unpack(STATE, state)
    c.pages[pageOf(c.size - 1)], c.stored = tail, true
    for offset = 1, #fixed, FIXED_BYTES do
      local length, start = unpack(FIXED, fixed, offset)
      c.starts[length] = start
    end
  end
  return c
end

---@param c Counter with at least one mark
local function saveCounter(c)
  local state = pack(STATE, c.first, c.size, c.goneHi, c.goneLo, c.now, c.span, c.renewed, c.runnerUp)
  local last, fixed = pageOf(c.size - 1), ''
  for length, start in pairs(c.starts) do
    fixed = fixed .. pack(FIXED, length, start)
  end
  if fixed == '' then
    redis.call('HSET', c.key, 'state', state, 'tail', page(c, last))
  else
    redis.call('HSET', c.key, 'state', state, 'tail', page(c, last), 'fixed', fixed)
  end
  for n in pairs(c.changed) do
    if n < last then
      redis.call('HSET', c.key, n, c.pages[n])
    end
  end
end
