# Co-kriging of z with Ni and Zn: Rscript cokriging.R FOLDER.
# A nugget and two spherical shapes, with the ranges that Goovaerts (1997) chose for these soils.

suppressMessages(library(gstat))
setwd(commandArgs(trailingOnly = TRUE))
train <- read.csv("train.csv")
test <- read.csv("test.csv")

clock <- function() proc.time()[["elapsed"]]
invisible(gc())
start <- clock()
values <- c("z", "Ni", "Zn")
joint <- NULL
for (name in values) {
  joint <- gstat(joint, name, reformulate("1", name), ~ x + y, na.omit(train[c("x", "y", values)]))
}
shapes <- vgm(1, "Sph", 1300, add.to = vgm(1, "Sph", 200, 1))
joint <- fit.lmc(variogram(joint), joint, shapes, correct.diagonal = 1.01)
# Cross-variograms need rows that have every value, but kriging takes them all.
for (name in values[-1]) {
  joint <- gstat(joint, name, reformulate("1", name), ~ x + y, train, model = joint$model[[name]])
}
fitted <- clock()
kriged <- predict(joint, test, debug.level = 0)
figures <- list(fit = fitted - start, seconds = clock() - start)

estimate <- kriged$z.pred
reach <- 1.96 * sqrt(kriged$z.var)
predicted <- data.frame(estimate, pred_lower = estimate - reach, pred_upper = estimate + reach)
write.csv(predicted, "predicted.csv", row.names = FALSE)
write.csv(figures, "figures.csv", row.names = FALSE)
