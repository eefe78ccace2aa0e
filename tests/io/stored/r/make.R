# Writes the R files in this folder, and the text files that hold the same values. All names and numbers are invented.
# Run `Rscript make.R` here. These were made with R 4.2.2 and Bioconductor 3.16.
suppressPackageStartupMessages({
  library(Biobase)
  library(DESeq2)
  library(edgeR)
  library(Matrix)
  library(SummarizedExperiment)
})
set.seed(1)

# Seventeen digits give back the same double.
write_twin <- function(table, file) {
  table <- as.data.frame(table)
  table[] <- lapply(table, function(column) if (is.double(column)) sprintf("%.17g", column) else column)
  write.table(table, file, sep = "\t", quote = FALSE, col.names = NA)
}

# Matrices

genes <- paste0("GEN", 1:40)
sheet <- data.frame(group = factor(rep(c("a", "b"), each = 6)), age = 31:42, row.names = paste0("s", 1:12))
means <- outer(seq(100, 900, length.out = 40), rep(1, 12))
means[1:5, 7:12] <- means[1:5, 7:12] * 4
means[6:10, 7:12] <- means[6:10, 7:12] / 4
counts <- matrix(as.integer(rnbinom(480, mu = means, size = 20)), 40, dimnames = list(genes, rownames(sheet)))
logs <- round(log2(counts), 2)
logs[2, 3] <- NA
features <- data.frame(symbol = paste0("SYM", 1:40), row.names = genes)
write_twin(counts, "counts.tsv")
write_twin(logs, "logs.tsv")
write_twin(sheet, "samples.tsv")

saveRDS(counts, "counts.rds")
saveRDS(counts, "bzip2.rds", compress = "bzip2")
saveRDS(counts, "unpacked.rds", compress = FALSE)
saveRDS(counts, "ascii.rds", ascii = TRUE)
save(counts, file = "version2.RData", version = 2)
saveRDS(t(counts), "turned.rds")
saveRDS(as.data.frame(counts), "frame.rds")
saveRDS(tibble::as_tibble(counts, rownames = "feature"), "tibble.rds")
saveRDS(Matrix(counts, sparse = TRUE), "sparse.rds")
saveRDS(logs, "logs.rds")
saveRDS(replace(counts, 2, NA), "integer_gap.rds")
cutoff <- 0.05
helper <- function(x) x + 1
save(cutoff, counts, helper, file = "xz.rda", compress = "xz")
imported <- list(abundance = logs, counts = counts, method = "no")
save(counts, logs, sheet, imported, file = "several.RData")

# Matrices with their samples and genes

saveRDS(DGEList(counts, samples = sheet["age"], group = sheet$group, genes = features), "dgelist.rds")
saveRDS(new("EList", list(E = logs, targets = sheet, genes = features, weights = counts)), "elist.rds")
saveRDS(ExpressionSet(logs, AnnotatedDataFrame(sheet), AnnotatedDataFrame(features)), "eset.rds")
assays <- list(counts = counts, logs = logs)
saveRDS(SummarizedExperiment(assays, rowData = features, colData = sheet), "se.rds")
saveRDS(SummarizedExperiment(rev(assays), rowData = features, colData = sheet), "se_logs_first.rds")
ranges <- GRanges("chr1", IRanges(1:40 * 100, width = 50, names = genes), symbol = features$symbol)
ranged <- SummarizedExperiment(assays, rowRanges = ranges, colData = sheet)
saveRDS(ranged, "ranged.rds")
exons <- split(unname(ranges[, NULL]), factor(genes, genes))
mcols(exons) <- features
saveRDS(SummarizedExperiment(list(Matrix(counts, sparse = TRUE)), rowRanges = exons, colData = sheet), "exons.rds")
cells <- SingleCellExperiment::SingleCellExperiment(list(counts = Matrix(counts, sparse = TRUE)), colData = sheet)
saveRDS(cells, "cells.rds")
# Before Bioconductor 3.10 the assays were in an environment. Its methods, which this R has compiled, are left out.
old <- ranged
old@assays <- new("ShallowSimpleListAssays", data = SimpleList(assays))
attr(old@assays, ".xData") <- list2env(mget(".->data", old@assays@.xData), parent = emptyenv())
saveRDS(old, "old_assays.rds")

# Results

dds <- DESeq(DESeqDataSet(ranged, ~group), fitType = "mean", quiet = TRUE)
saveRDS(dds, "dds.rds", compress = "xz")
design <- model.matrix(~group, sheet)
limma_fit <- eBayes(lmFit(voom(counts, design), design))
edger_test <- glmLRT(glmFit(DGEList(counts), design, dispersion = 0.05))
tables <- list(
  deseq2 = results(dds),
  limma = topTable(limma_fit, coef = 2, number = Inf),
  edger = topTags(edger_test, n = Inf)
)
for (tool in names(tables)) {
  saveRDS(tables[[tool]], paste0(tool, ".rds"))
  write_twin(tables[[tool]], paste0(tool, ".tsv"))
}
saveRDS(edger_test, "edger_test.rds")
saveRDS(c(tables, list(top_ten = topTags(edger_test))), "results.rds")

# Every sort of column, and the short forms in which R stores sequences and numbers that were made text

columns <- data.frame(
  sample = c("s1", "s2", "s3", "s4"),
  dose = factor(c(10, 2, NA, 2)),
  treated = c(TRUE, FALSE, NA, TRUE),
  visits = c(1L, NA, 3L, 4L),
  weight = c(0.1, NA, NaN, 1e5),
  day = as.Date(c("2020-03-01", NA, "1969-12-31", "2021-01-02")),
  time = as.POSIXct(c("2020-03-01 00:30:00", NA, "2020-07-01 12:00:00", "2020-07-01 12:00:01"), tz = "Europe/Paris"),
  site = c("Z\u00fcrich", iconv("Z\u00fcrich", "UTF-8", "latin1"), "NA", NA),
  falling = 4:1,
  sorted = sort(c(2.5, 1.5, 4.5, 3.5)),
  integer_text = as.character(c(7157L, 100000L, NA, 123456L)),
  double_text = as.character(c(0.1 + 0.2, 1e5, NA, 100001))
)
# The package bit64 keeps large integers in the bits of doubles. These are 1, 2^32, NA and -1.
bits <- writeBin(c(1L, 0L, 0L, 1L, 0L, NA, -1L, -1L), raw(), endian = "little")
columns$large <- structure(readBin(bits, "double", 4, endian = "little"), class = "integer64")
columns$nested <- list(1, 2:3, "a", NULL)
saveRDS(columns, "columns.rds")
writeLines(c(columns$integer_text, columns$double_text), "numbers_as_text.txt")
saveRDS(sheet, "samples.rds")
saveRDS(DataFrame(sheet), "samples_s4.rds")
saveRDS(tibble::tibble(mouse = rev(rownames(sheet)), group = rev(as.character(sheet$group))), "samples_tibble.rds")

# What is refused

saveRDS(limma_fit, "limma_fit.rds")
saveRDS(unname(counts), "nameless.rds")
saveRDS(counts > 300, "logical.rds")
shuffled <- DGEList(counts, group = sheet$group)
shuffled$samples <- shuffled$samples[12:1, ]
saveRDS(shuffled, "shuffled.rds")
saveRDS(structure(list(gene = 1:2e9), class = "data.frame", row.names = c(NA, -2e9L)), "endless.rds")
saveRDS(SeuratObject::CreateSeuratObject(counts, meta.data = sheet), "seurat.rds")
delayed <- ranged
assay(delayed) <- DelayedArray::DelayedArray(counts)
saveRDS(delayed, "delayed.rds")
bytes <- as.raw(1:3)
save(ranged, bytes, file = "with_bytes.RData")
