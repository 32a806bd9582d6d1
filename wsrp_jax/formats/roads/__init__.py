"""Road minutes and distances from an OpenStreetMap file, worked out on this machine by OSRM."""
