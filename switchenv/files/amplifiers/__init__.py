"""Measurements of amplifiers: data sheets and I/Q captures."""
