# Runs one call of gam or bam on a task: Rscript mgcv.R CALL FOLDER.
# The call may use `film` and `knots` for a soap film. Coordinates are in kilometres.

suppressMessages(library(mgcv))
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[2])
read <- function(name) transform(read.csv(name), x = x / 1000, y = y / 1000)
train <- read("train.csv")
test <- read("test.csv")

call <- str2lang(arguments[1])
call$data <- quote(train)
if (isTRUE(call$discrete)) call$nthreads <- parallel::detectCores()
if ("film" %in% all.names(call)) {
  # The horseshoe's knots: two rows along each arm, and around the bend.
  film <- list(bnd = list(as.list(read("outline.csv"))))
  arms <- expand.grid(x = seq(0, 3, by = 0.5), y = c(-0.65, -0.35, 0.35, 0.65))
  knots <- rbind(arms, data.frame(x = c(-0.45, -0.45, -0.3, -0.7), y = c(-0.4, 0.4, 0, 0)))
}

clock <- function() proc.time()[["elapsed"]]
start <- clock()
model <- eval(call)
fitted <- clock()
at <- predict(model, test, se.fit = TRUE)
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
