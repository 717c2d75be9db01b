"""Linear algebra from the core."""

from myoarray.linalg._joint import JointDiagonalization, joint_diagonalize
from myoarray.linalg._svd import pinv, svd

__all__ = ["JointDiagonalization", "joint_diagonalize", "pinv", "svd"]
