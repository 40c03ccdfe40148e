"""Scenario reduction (Appendix C) and the distances between measures that it minimises (Appendix B)."""

from infochain.reduction.transport import fortet_mourier, monge_kantorovich

__all__ = ["fortet_mourier", "monge_kantorovich"]
