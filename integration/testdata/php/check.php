<?php

function same($want, $got): void
{
    if ($want !== $got) {
        throw new RuntimeException('got ' . var_export($got, true) . ', want ' . var_export($want, true));
    }
}
