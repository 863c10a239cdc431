def test_a_result_is_compressed_only_for_a_client_that_asks(embedded):
    job, result = embedded.run({"kind": "stability", "model": "dengue_sir_si"})
    plain, small = (
        embedded.client.get(f"/v1/jobs/{job['id']}/result", headers={"Accept-Encoding": encoding})
        for encoding in ("identity", "gzip")
    )
    assert "content-encoding" not in plain.headers
    assert small.headers["content-encoding"] == "gzip"
    assert small.num_bytes_downloaded < 0.6 * plain.num_bytes_downloaded
    assert small.json() == plain.json() == result
