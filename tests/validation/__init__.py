"""Reproductions of the papers, through the public interface."""
