from placement.sites.rules import forbidden_cells as unsuited_cells

__all__ = ["unsuited_cells"]
