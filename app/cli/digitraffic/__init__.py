"""Fetching Finland's trains from Fintraffic's public API, and feeding them to an incident."""
