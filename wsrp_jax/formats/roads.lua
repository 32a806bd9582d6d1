-- OSRM's own profile for one way of travelling, but that no journey starts or ends where no house
-- has its door. The line that sets `usual` is put before this text.

local process_way = usual.process_way

usual.process_way = function(profile, way, result, relations)
  process_way(profile, way, result, relations)
  local highway, tunnel = way:get_value_by_key("highway"), way:get_value_by_key("tunnel")
  local is_fast = highway == "motorway" or highway == "motorway_link"
    or way:get_value_by_key("motorroad") == "yes"
  local is_buried = tunnel and tunnel ~= "no" and tunnel ~= "building_passage"
  if is_fast or is_buried then
    result.is_startpoint = false
  end
end

return usual
