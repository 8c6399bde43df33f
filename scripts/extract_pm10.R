# Rebuilds the demo's real data from Debian's r-cran-spacetime, r-cran-rnaturalearthdata and
# r-cran-sf. Run from the top of the checkout: Rscript scripts/extract_pm10.R

suppressMessages({
  library(sp)
  library(sf)
})
folder <- "stpde_engine/demo/data"

data(air, package = "spacetime")
days <- format(dates, "%Y") == "2008"
rows <- data.frame(
  station = rownames(coordinates(stations)),
  lon = round(unname(coordinates(stations)[, 1]), 4),
  lat = round(unname(coordinates(stations)[, 2]), 4),
  date = rep(dates[days], each = length(stations)),
  pm10 = round(as.vector(air[, days]), 1)
)
write.csv(na.omit(rows), file.path(folder, "pm10.csv"), row.names = FALSE, quote = FALSE)

countries <- st_as_sf(rnaturalearthdata::countries50)
germany <- st_set_crs(st_set_crs(countries[countries$name == "Germany", "name"], NA), 4326)
parts <- suppressWarnings(st_cast(germany, "POLYGON"))
measured <- parts[st_as_sf(rows[!is.na(rows$pm10), ], coords = c("lon", "lat"), crs = 4326), ]
st_write(
  measured, file.path(folder, "pm10_region.geojson"),
  delete_dsn = TRUE, quiet = TRUE, layer_options = c("RFC7946=YES", "COORDINATE_PRECISION=4")
)
