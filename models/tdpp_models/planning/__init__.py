"""The Tactical Distribution Planning Problem: supply, return and repair of spare parts."""
