"""The family model of Zheng and Geroliminis (2016)."""
