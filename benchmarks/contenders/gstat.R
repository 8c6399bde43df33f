# Kriging of daily data with a fitted separable variogram: Rscript gstat.R FOLDER.
# Without the trend from south to north, the variogram has no sill and its fit runs away.

suppressMessages({
  library(sp)
  library(spacetime)
  library(gstat)
})
setwd(commandArgs(trailingOnly = TRUE))
train <- read.csv("train.csv")
test <- read.csv("test.csv")

# Stations by days, in kilometres, and each row's cell in that table.
as_table <- function(rows) {
  key <- paste(rows$x, rows$y)
  days <- sort(unique(rows$t))
  sites <- SpatialPoints(rows[!duplicated(key), c("x", "y")] / 1000)
  cell <- match(key, unique(key)) + length(sites) * (match(rows$t, days) - 1)
  times <- as.POSIXct("2000-01-01", tz = "UTC") + 86400 * days
  list(layout = STF(sites, times, times + 86400), cell = cell)
}

clock <- function() proc.time()[["elapsed"]]
invisible(gc())
start <- clock()
# The variogram needs evenly spaced days, so a day that is held out stays as missing values.
padding <- data.frame(x = train$x[1], y = train$y[1], t = min(train$t):max(train$t))
known <- as_table(rbind(train[c("x", "y", "t")], padding))
z <- replace(rep(NA, length(known$layout)), known$cell[seq_len(nrow(train))], train$z)
data <- STFDF(known$layout@sp, known$layout@time, data.frame(z = z), known$layout@endTime)

lags <- variogramST(z ~ y, data, width = 80, cutoff = 1000, tlags = 0:6, progress = FALSE)
guess <- vgmST(
  "separable",
  space = vgm(0.9, "Exp", 400, 0.1), time = vgm(0.9, "Exp", 2, 0.1),
  sill = mean(lags$gamma, na.rm = TRUE)
)
model <- fit.StVariogram(lags, guess)
fitted <- clock()

wanted <- as_table(test)
kriged <- krigeST(z ~ y, as(data, "STSDF"), wanted$layout, model, computeVar = TRUE)
figures <- list(fit = fitted - start, seconds = clock() - start)

estimate <- kriged$var1.pred[wanted$cell]
reach <- 1.96 * sqrt(kriged$var1.var[wanted$cell])
predicted <- data.frame(estimate, pred_lower = estimate - reach, pred_upper = estimate + reach)
write.csv(predicted, "predicted.csv", row.names = FALSE)
write.csv(figures, "figures.csv", row.names = FALSE)
