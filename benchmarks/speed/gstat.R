# Kriges each step in the file "gauges" to "targets". A line of "results" is a step's seconds and
# then its estimates. Arguments: points or polygons, neighbours, sill, range, nugget.
suppressPackageStartupMessages({
  library(sp)
  library(gstat)
})

arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.numeric(arguments[-1])
model <- vgm(numbers[2], "Exp", numbers[3], numbers[4])
gauges <- as.matrix(read.table("gauges", na.strings = "nan"))
places <- read.table("targets")

if (arguments[1] == "polygons") {
  outline <- function(rows) Polygons(list(Polygon(rows[, 2:3])), rows[1, 1])
  targets <- SpatialPolygons(unname(lapply(split(places, places[, 1]), outline)))
} else {
  targets <- SpatialPoints(places)
}

one_step <- function(readings) {
  known <- !is.na(readings)
  data <- SpatialPointsDataFrame(gauges[known, 1:2], data.frame(rain = readings[known]))
  seconds <- system.time(
    found <- krige(rain ~ 1, data, targets, model, nmax = numbers[1], debug.level = 0)
  )[["elapsed"]]
  c(seconds, found$var1.pred)
}

results <- apply(gauges[, -(1:2), drop = FALSE], 2, one_step)
write.table(t(results), "results", row.names = FALSE, col.names = FALSE)
