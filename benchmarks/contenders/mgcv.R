# Runs one call of gam or bam on a task: Rscript mgcv.R CALL FOLDER.
# The call may use `film` and `knots` for a soap film, `step` for the time as a factor, `held` for
# the time held at its last observed value, and `scaled` for it in deviations from its mean.
# Coordinates are in kilometres.

suppressMessages(library(mgcv))
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[2])
read <- function(name) transform(read.csv(name), x = x / 1000, y = y / 1000)
train <- read("train.csv")
test <- read("test.csv")
if (!is.null(train$t)) {
  timed <- function(rows) {
    transform(rows, step = t, held = pmin(t, max(train$t)), scaled = (t - mean(train$t)) / sd(train$t))
  }
  test <- timed(test)
  train <- timed(train)
}
# A random effect is left out of the rows that have a new level of it.
unseen <- character(nrow(test))
for (name in intersect(c("id", "step"), names(train))) {
  train[[name]] <- factor(train[[name]])
  test[[name]] <- factor(test[[name]], levels(train[[name]]))
  new <- is.na(test[[name]])
  unseen[new] <- paste0(unseen[new], " s(", name, ")")
  test[[name]][new] <- levels(train[[name]])[1]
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
at <- list(fit = numeric(nrow(test)), se.fit = numeric(nrow(test)))
for (rows in split(seq_len(nrow(test)), unseen)) {
  left_out <- intersect(strsplit(unseen[rows[1]], " ")[[1]], names(model$sp))
  part <- predict(model, test[rows, ], se.fit = TRUE, exclude = if (length(left_out)) left_out)
  at$fit[rows] <- part$fit
  at$se.fit[rows] <- part$se.fit
}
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
