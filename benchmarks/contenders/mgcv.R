# Runs one call of gam or bam on a task: Rscript mgcv.R CALL FOLDER.
# The call may use `film` and `knots` for a soap film, `step` for the time as a factor, and `held`
# for the time held at its last observed value. Coordinates are in kilometres.

suppressMessages(library(mgcv))
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[2])
read <- function(name) transform(read.csv(name), x = x / 1000, y = y / 1000)
train <- read("train.csv")
test <- read("test.csv")
if (!is.null(train$t)) {
  train <- transform(train, step = t, held = t)
  test <- transform(test, step = t, held = pmin(t, max(train$t)))
}
# A random effect is left out where the test rows have only new levels of it.
unseen <- c()
for (name in intersect(c("id", "step"), names(train))) {
  train[[name]] <- factor(train[[name]])
  test[[name]] <- factor(test[[name]], levels(train[[name]]))
  if (all(is.na(test[[name]]))) unseen <- c(unseen, paste0("s(", name, ")"))
  test[[name]][is.na(test[[name]])] <- levels(train[[name]])[1]
}

call <- str2lang(arguments[1])
call$data <- quote(train)
if (isTRUE(call$discrete)) call$nthreads <- parallel::detectCores()
if ("film" %in% all.names(call)) {
  film <- list(bnd = list(as.list(read("outline.csv"))))
  knots <- read("knots.csv")
}

clock <- function() proc.time()[["elapsed"]]
invisible(gc())
start <- clock()
model <- eval(call)
fitted <- clock()
unseen <- intersect(unseen, names(model$sp))
at <- predict(model, test, se.fit = TRUE, exclude = if (length(unseen)) unseen)
figures <- list(fit = fitted - start, seconds = clock() - start)

mean_of <- function(link) as.vector(model$family$linkinv(link))
ends <- list(mean_of(at$fit - 1.96 * at$se.fit), mean_of(at$fit + 1.96 * at$se.fit))
predicted <- data.frame(
  estimate = mean_of(at$fit), lower = do.call(pmin, ends), upper = do.call(pmax, ends)
)
if (model$family$family == "gaussian") {
  reach <- 1.96 * sqrt(as.vector(at$se.fit)^2 + model$sig2)
  predicted <- transform(predicted, pred_lower = estimate - reach, pred_upper = estimate + reach)
}

# R's canonical gamma link is 1/mean, and stpde's is -1/mean.
sign <- if (model$family$link == "inverse") -1 else 1
for (name in intersect(names(coef(model)), names(train))) {
  figures[[paste0(name, "_estimate")]] <- sign * coef(model)[[name]]
  figures[[paste0(name, "_std_error")]] <- sqrt(vcov(model)[name, name])
}
write.csv(predicted, "predicted.csv", row.names = FALSE)
write.csv(figures, "figures.csv", row.names = FALSE)
