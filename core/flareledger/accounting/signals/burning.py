"""When a flare is shown to burn. A flame detector that says no overrules a hot thermocouple; a silent one does not."""

import polars as pl

HOT_ABOVE_C = 500

READS_HOT = pl.col("flare_temp_c") > HOT_ABOVE_C
HAS_NO_FLAME = pl.col("flame").eq_missing(False)
IS_HOT = (READS_HOT & ~HAS_NO_FLAME).fill_null(False)
IS_BURNING = pl.coalesce("flame", READS_HOT, False)
