-- Adds members to a set, if they all fit. It follows memory_sets.go.
--
-- KEYS[1]  a sorted set, whose scores are the times at which members leave
-- ARGV[1]  doubles: the time, or 0 for Redis's own; the milliseconds that a key
--          outlives its members; the window; the maximum; whether the set must
--          be held already; the size of a member. Then the distinct members
-- Returns  doubles: whether the visit is allowed, and the held and new members

local AT_ONCE = 500

local key, request = KEYS[1], ARGV[1]
local now, grace, window, most, onlyIfHeld, size, first = struct.unpack('<dddddd', request)
if now == 0 then
  local time = redis.call('TIME')
  now = time[1] * 1e6 + time[2]
end

---@param n number
---@return string digits all of them, where Lua would write an exponent
local function whole(n)
  return string.format('%.0f', n)
end

redis.call('ZREMRANGEBYSCORE', key, '-inf', whole(now))
local held, new = redis.call('ZCARD', key), 0
---@type string[]
local members = {}
for at = first, #request, size do
  local member = request:sub(at, at + size - 1)
  members[#members + 1] = member
  if held == 0 or not redis.call('ZSCORE', key, member) then
    new = new + 1
  end
end

local allowed = (new == 0 or held + new <= most) and (held > 0 or onlyIfHeld == 0)
if allowed and #members > 0 then
  local leaves = whole(now + window)
  for from = 1, #members, AT_ONCE do
    ---@type string[]
    local scored = {}
    for i = from, math.min(#members, from + AT_ONCE - 1) do
      scored[#scored + 1] = leaves
      scored[#scored + 1] = members[i]
    end
    redis.call('ZADD', key, unpack(scored))
  end
  redis.call('PEXPIRE', key, whole(math.ceil(window / 1000) + grace))
end
return struct.pack('<ddd', allowed and 1 or 0, held, new)
