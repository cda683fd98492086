"""The sections of the site report that follow its figures of jets and shear."""

from atlas._sites.load_section import cyclic_loads
from atlas._sites.mean_jets import turbsim_files
from atlas._sites.section import Section
from atlas._sites.stability_section import surface_stability

SECTIONS: tuple[Section, ...] = (surface_stability, turbsim_files, cyclic_loads)
