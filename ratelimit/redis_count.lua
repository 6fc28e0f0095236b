-- How a counter ages and counts. It follows counter.go.

local COARSE_MARKS = 256 -- how many marks coarsen leaves for a whole span

---Forgets the calls that a counter no longer covers.
---@param c Counter
---@param clock number
---@return Counter
local function aged(c, clock)
  if c.first == c.size then
    c = newCounter(c.key) -- One without calls is never saved, so it keeps nothing from call to call.
  end
  -- When the clock steps back, the key's own time waits for it to catch up.
  local now = max(clock, c.now)
  local first = firstAfter(c, now - c.span)
  if first > c.first then
    if first == c.size then
      if c.stored then
        redis.call('UNLINK', c.key)
      end
      c = newCounter(c.key)
    else
      c.goneHi, c.goneLo = costBefore(c, first)
      startAt(c, first)
    end
  end
  c.now = now
  return c
end

---Makes the counter remember for at least span, until span has passed.
---@param c Counter
---@param span number
local function retain(c, span)
  c.runnerUp = max(c.runnerUp, span)
  if span >= c.span or c.now - c.renewed >= c.span then
    c.span, c.renewed, c.runnerUp = c.runnerUp, c.now, 0
  end
end

---@param c Counter
---@param length number
local function addFixedWindow(c, length)
  local start = c.now - length -- just ended, unless there are calls to take over
  if hasAfter(c, start) then
    start = mark(c, firstAfter(c, start))
  end
  c.starts[length] = start
end

---@param c Counter
---@param length number
---@return boolean
local function isOpen(c, length)
  local start = c.starts[length]
  return start > c.now - length and hasAfter(c, start - 1)
end

---@param c Counter
---@param costHi number
---@param costLo number
local function count(c, costHi, costLo)
  local joins = hasAfter(c, c.now - c.now % RESOLUTION - 1)
  for length in pairs(c.starts) do
    if not isOpen(c, length) then
      -- A call that opens a window must not draw earlier ones into it.
      c.starts[length], joins = c.now, false
    end
  end
  local hi, lo = costBefore(c, c.size)
  setMark(c, joins and c.size - 1 or c.size, c.now, hi + costHi, lo + costLo)
end

---@param h History
---@param first integer
---@param roomHi number
---@param roomLo number
---@return integer index of the newest mark that must go for the rest to fit in room
local function lastToLeave(h, first, roomHi, roomLo)
  return search(first, h.size - 1, function(i)
    local hi, lo = costFrom(h, i + 1)
    return not exceeds(hi, lo, roomHi, roomLo)
  end)
end

---Merges old marks once there are many. It spares the newest, which alone
---decide any limit up to exact, and packs the others up against them.
---@param c Counter
---@param exactHi number
---@param exactLo number
local function coarsen(c, exactHi, exactLo)
  local spared = lastToLeave(c, c.first, exactHi, exactLo)
  if spared - c.first < 2 * COARSE_MARKS then
    return
  end
  local grain, first, i = math.ceil(c.span / COARSE_MARKS), spared, spared - 1
  while i >= c.first do
    -- Totals run, so the last mark of a grain can stand for all of it.
    local at, hi, lo = mark(c, i)
    i, first = firstAfter(c, at - at % grain - 1) - 1, first - 1
    setMark(c, first, at, hi, lo)
  end
  startAt(c, first)
end
