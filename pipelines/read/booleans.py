"""True and false, as people and programs write them."""

import polars as pl

_YES = "true|yes|y|x|1|1[.,]0|wahr|ja|j|vrai|oui|verdadero|s[íìi]|t|vero|waar|✓"
_NO = "false|no|n|f|0|0[.,]0|falsch|nein|faux|non|falso|onwaar|nee"


def truth(text: pl.Expr) -> pl.Expr:
    """Blank where it is neither."""
    return (
        pl.when(text.str.contains(f"(?i)^({_YES})$")).then(True).when(text.str.contains(f"(?i)^({_NO})$")).then(False)
    )
