"""Every input and result table, declared once. Free of heavy imports, so that `prodnet sql` starts fast."""
