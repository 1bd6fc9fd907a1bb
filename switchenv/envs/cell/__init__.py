"""The cell as an agent meets it: its actions, its observations and its simulator."""
