-- Judges limits and counts calls, one after another. It follows memory_take.go.
--
-- KEYS     the distinct counters of each call in turn
-- ARGV     for each call, doubles: the time, or 0 for Redis's own, the milliseconds that
--          a key outlives its calls, and how many keys it has; a Claim for each; then every Limit
-- Returns  for each call, doubles: the time and whether it is allowed; then for
--          every limit whether it fitted, and what describe returns

---@class Claim
---@field counter Counter
---@field costHi number counted if the call is allowed
---@field costLo number
---@field refusedHi number counted if it is not
---@field refusedLo number
---@field highestHi number the highest maximum among the key's limits
---@field highestLo number

---@class Limit
---@field claim Claim
---@field window number
---@field fixed boolean
---@field maxHi number
---@field maxLo number
---@field fitted boolean

---@param limit Limit
---@return integer index of the oldest mark inside the window
local function firstInside(limit)
  local c = limit.claim.counter
  if not limit.fixed then
    return firstAfter(c, c.now - limit.window)
  end
  return isOpen(c, limit.window) and firstAfter(c, c.starts[limit.window] - 1) or c.size
end

---@param limit Limit
---@param first integer
---@param levelHi number
---@param levelLo number
---@return number the time one window before the limit holds at most level
local function fallsFrom(limit, first, levelHi, levelLo)
  local c = limit.claim.counter
  return limit.fixed and c.starts[limit.window] or (mark(c, lastToLeave(c, first, levelHi, levelLo)))
end

---Tells what a limit holds, and the times one window before it has more room
---and before the call would fit. Each is 0 if there is nothing to wait for.
---@param limit Limit
---@param allowed boolean
---@return number usedHi, number usedLo, number resetFrom, number retryFrom
local function describe(limit, allowed)
  local claim, first = limit.claim, firstInside(limit)
  local c = claim.counter
  if first == c.size then
    return 0, 0, 0, 0
  end
  local hi, lo = costFrom(c, first)
  local resetFrom, retryFrom = limit.fixed and c.starts[limit.window] or mark(c, first), 0
  if exceeds(hi, lo, limit.maxHi, limit.maxLo) then
    resetFrom = fallsFrom(limit, first, limit.maxHi, limit.maxLo - 1)
  end
  local roomHi, roomLo = limit.maxHi - claim.costHi, limit.maxLo - claim.costLo
  if not allowed and exceeds(hi, lo, roomHi, roomLo) then
    retryFrom = fallsFrom(limit, first, roomHi, roomLo)
  end
  return hi, lo, resetFrom, retryFrom
end

---@type table<string, Counter> each is read once, before anything is written, and saved once
local counters = {}
for _, key in ipairs(KEYS) do
  counters[key] = counters[key] or loadCounter(key)
end

---@type string[], table<string, number>, integer, number?
local reply, lifetimes, keysUsed, ownClock = {}, {}, 0, nil

---@param request string
local function take(request)
  local clock, grace, keys, offset = unpack('<ddd', request)
  if clock == 0 then
    if not ownClock then
      local time = redis.call('TIME')
      ownClock = time[1] * 1e6 + time[2]
    end
    clock = ownClock
  end

  ---@type Claim[]
  local claims = {}
  for i = 1, keys do
    local span, costHi, costLo, refusedHi, refusedLo, highestHi, highestLo
    span, costHi, costLo, refusedHi, refusedLo, highestHi, highestLo, offset = unpack('<ddddddd', request, offset)
    local c = aged(counters[KEYS[keysUsed + i]], clock)
    counters[c.key], claims[i] = c, {
      counter = c, costHi = costHi, costLo = costLo,
      refusedHi = refusedHi, refusedLo = refusedLo, highestHi = highestHi, highestLo = highestLo,
    }
    retain(c, span)
  end
  keysUsed = keysUsed + keys

  ---@type Limit[], boolean
  local limits, allowed = {}, true
  while offset <= #request do
    local key, window, fixed, maxHi, maxLo
    key, window, fixed, maxHi, maxLo, offset = unpack('<ddddd', request, offset)
    local claim = claims[key]
    local limit = { claim = claim, window = window, fixed = fixed == 1, maxHi = maxHi, maxLo = maxLo, fitted = false }
    if limit.fixed and not claim.counter.starts[window] then
      addFixedWindow(claim.counter, window)
    end
    local hi, lo = costFrom(claim.counter, firstInside(limit))
    limit.fitted = not exceeds(hi, lo, maxHi - claim.costHi, maxLo - claim.costLo)
    limits[#limits + 1], allowed = limit, allowed and limit.fitted
  end

  for i = 1, keys do
    local claim = claims[i]
    local c = claim.counter
    if allowed and claim.costHi + claim.costLo > 0 then
      count(c, claim.costHi, claim.costLo)
    elseif not allowed and claim.refusedHi + claim.refusedLo > 0 then
      count(c, claim.refusedHi, claim.refusedLo)
      coarsen(c, claim.highestHi, claim.highestLo)
    end
    lifetimes[c.key] = c.size > c.first and floor((mark(c, c.size - 1) + c.span - clock) / 1000) + grace or nil
  end

  reply[#reply + 1] = pack('<dd', clock, allowed and 1 or 0)
  for i = 1, #limits do
    reply[#reply + 1] = pack('<ddddd', limits[i].fitted and 1 or 0, describe(limits[i], allowed))
  end
end

for i = 1, #ARGV do
  take(ARGV[i])
end
for key, milliseconds in pairs(lifetimes) do
  saveCounter(counters[key])
  redis.call('PEXPIRE', key, milliseconds)
end
return table.concat(reply)
