"""The sizes past which input is refused."""

MAX_SLOTS = 5_000
MAX_WEEK_VISITS = 10_000
MAX_WEEK_SLOTS = 20_000  # and MAX_SLOTS on each date
MAX_WORKERS = 5_000
MAX_LOCATIONS = 10_000
MAX_WEEK_LOCATIONS = 20_000  # without a matrix
MAX_ROWS = 50_000  # of a file from which some dates are chosen
MAX_FILE_BYTES = 256 * 2**20
MAX_PRIORITY = 10**6

# MAX_SLOTS visits of this length still sum within int32.
MAX_MINUTES = 100_000
# A product of three such amounts (weight, price, distance) is finite in float64.
MAX_AMOUNT = 10**12
