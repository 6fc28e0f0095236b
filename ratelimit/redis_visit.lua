-- Adds members to sets, if they all fit. It follows set.go.
--
-- KEYS     a sorted set for each visit, whose scores are the times of members' last visits
-- ARGV[1]  doubles: the time, or 0 for Redis's own; the milliseconds that a key outlives
--          its members; the size of a member; the most members to look at for a wait.
--          Then for each visit its window, how long to keep members, its maximum, whether
--          the set must be held already, and how many distinct members follow
-- Returns  doubles for each visit: whether it is allowed, the held and the new members,
--          the wait until one leaves, and the wait until it would fit

local AT_ONCE = 500

local request = ARGV[1]
local now, grace, size, mostAwaited, at = struct.unpack('<dddd', request)
if now == 0 then
  local time = redis.call('TIME')
  now = time[1] * 1e6 + time[2]
end

---@class Visit
---@field key string
---@field window number
---@field keep number
---@field most number
---@field onlyIfHeld number
---@field members string[]

---@param n number
---@return string digits all of them, where Lua would write an exponent
local function whole(n)
  return string.format('%.0f', n)
end

---@param key string
---@return Visit
local function readVisit(key)
  local visit, count = { key = key, members = {} }, 0
  visit.window, visit.keep, visit.most, visit.onlyIfHeld, count, at = struct.unpack('<ddddd', request, at)
  for i = 1, count do
    visit.members[i], at = request:sub(at, at + size - 1), at + size
  end
  return visit
end

---@param visit Visit
---@param count number
---@return string[] oldest members of the window, each followed by its score
local function oldest(visit, count)
  return redis.call('ZRANGEBYSCORE', visit.key, '(' .. whole(now - visit.window), '+inf', 'WITHSCORES', 'LIMIT', 0, whole(count))
end

---@param visit Visit
---@param excess number how many others must leave
---@return number
local function waitForRoom(visit, excess)
  if #visit.members > visit.most or excess > mostAwaited then
    return visit.window
  end
  ---@type table<string, boolean>
  local own = {}
  for _, member in ipairs(visit.members) do
    own[member] = true
  end
  local scored = oldest(visit, excess + #visit.members)
  for i = 1, #scored, 2 do
    excess = excess - (own[scored[i]] and 0 or 1)
    if excess == 0 then
      return scored[i + 1] + visit.window - now
    end
  end
  return visit.window
end

---@param visit Visit
---@return boolean allowed
---@return string outcome
local function judge(visit)
  redis.call('ZREMRANGEBYSCORE', visit.key, '-inf', whole(now - visit.keep))
  local held, new = redis.call('ZCOUNT', visit.key, '(' .. whole(now - visit.window), '+inf'), 0
  for _, member in ipairs(visit.members) do
    local visited = held > 0 and redis.call('ZSCORE', visit.key, member)
    if not visited or now - visited >= visit.window then
      new = new + 1
    end
  end
  local reset = held > 0 and oldest(visit, 1)[2] + visit.window - now or 0
  local excess = held + new - visit.most
  local fits = new == 0 or excess <= 0
  local allowed = fits and (held > 0 or visit.onlyIfHeld == 0)
  return allowed, struct.pack('<ddddd', allowed and 1 or 0, held, new, reset, fits and 0 or waitForRoom(visit, excess))
end

---@param visit Visit
local function add(visit)
  local score = whole(now)
  for from = 1, #visit.members, AT_ONCE do
    ---@type string[]
    local scored = {}
    for i = from, math.min(#visit.members, from + AT_ONCE - 1) do
      scored[#scored + 1] = score
      scored[#scored + 1] = visit.members[i]
    end
    redis.call('ZADD', visit.key, unpack(scored))
  end
  if #visit.members > 0 then
    redis.call('PEXPIRE', visit.key, whole(math.ceil(visit.keep / 1000) + grace))
  end
end

---@type Visit[], string[], boolean
local visits, outcomes, allAllowed = {}, {}, true
for i, key in ipairs(KEYS) do
  visits[i] = readVisit(key)
  local allowed, outcome = judge(visits[i])
  allAllowed, outcomes[i] = allAllowed and allowed, outcome
end
if allAllowed then
  for _, visit in ipairs(visits) do
    add(visit)
  end
end
return table.concat(outcomes)
