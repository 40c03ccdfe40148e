method: forward
