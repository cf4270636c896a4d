"""Whole-sample fits and studies: events in, one result out."""
